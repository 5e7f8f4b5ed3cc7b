"""Who can send to whom: a radio range, or the links that pass the threshold."""

from dataclasses import replace

from colgen.errors import InputError
from colgen.files.notes import WARNING, Default, about
from colgen.files.options import Draft, ReadOptions, flag
from colgen.files.sources import name_of, read_link_file
from colgen.files.syntax.text import naming
from colgen.files.tables.columns import LINKS
from colgen.files.tables.link_table import ListedLink, ListedLinks, read_links
from colgen.files.tables.table import TableFinder, listed
from colgen.network.records import Link
from colgen.network.values import Allowed, shown


def has_links(draft: Draft, options: ReadOptions) -> bool:
    return options.links is not None or draft.links is not None or draft.keys.get("links") is not None


def set_radio(draft: Draft, options: ReadOptions, added_sinks: list[str]) -> None:
    if not has_links(draft, options):
        for key in ("min_delivery", "link_columns", "two_way", "both_ways"):
            if getattr(options, key) is not None and getattr(options, key) is not False:
                raise InputError(f"{flag(key)} needs --links, or a file that lists its own")
        if draft.sinks and draft.lacks("radio_range"):
            raise InputError("there is a sink, so give --radio-range or --links")
        return
    if options.radio_range is not None:
        raise InputError("--radio-range would change nothing: the file lists its links")
    stations = {node.id for node in (*draft.sensors, *draft.sinks)}
    if options.links is not None:
        if draft.links is not None:
            options.notify("--links replaces the file's own links.")
        name = name_of(options.links, "links")
        own = replace(options, sheet=None, notify=about(name, options.notify))
        with naming(name):
            links = read_link_file(options.links, stations | draft.unplaced.keys(), own)
            draft.keys |= {"links": _kept(links, stations, draft, own), "radio_range": None}
    elif draft.links is not None:
        table = TableFinder(LINKS, options.link_columns, options).titled(draft.links)
        links = read_links(table, stations | draft.unplaced.keys() | draft.listed_targets, options)
        draft.keys |= {"links": _kept(links, stations, draft, options), "radio_range": None}
    else:
        own_links = enumerate(draft.keys["links"])
        links = {link[:2]: ListedLink(link[2] if link[2:] else None, f"links[{i}]") for i, link in own_links}
        if options.two_way or options.both_ways or options.min_delivery is not None:
            draft.keys["links"] = _kept(links, stations, draft, options)
    _check_sinks(draft, {end for link in links for end in link}, added_sinks, options)


def _kept(links: ListedLinks, stations: set[str], draft: Draft, options: ReadOptions) -> tuple[Link, ...]:
    """The links whose rate reaches `min_delivery`; without one, all but those that deliver nothing."""
    if dropped := [link for link in links if not draft.unplaced.keys().isdisjoint(set(link) - stations)]:
        names = sorted({shown(name) for link in dropped for name in link if name not in stations})
        options.notify(f"Dropped {len(dropped):,} link(s) of the skipped {listed(names)}.")
    links = {ends: link for ends, link in links.items() if stations.issuperset(ends) and ends[0] != ends[1]}
    threshold, unmeasured = options.min_delivery, [link.place for link in links.values() if link.rate is None]
    if threshold is not None:
        Allowed(0, 1).check(threshold, "--min-delivery")
    if threshold is not None and links and len(unmeasured) == len(links):
        raise InputError("--min-delivery needs a column of rates; name it with --link-columns, as in rate=3")
    if len(unmeasured) < len(links):
        if unmeasured and (threshold is not None or options.links is not None):
            raise InputError("the rate is missing; fill it in, or delete the link", unmeasured[0])
        if threshold is None:
            counted = "every link that delivers anything counts"
            options.notify(Default.of("--min-delivery", counted, counted))
    least = (threshold or 0) - 1e-12
    kept = {ends: rate for ends, (rate, _) in links.items() if rate is None or (rate > 0 and rate >= least)}
    counted = f"Kept {len(kept):,} of {len(links):,} links"
    unlisted = {(b, a): rate for (a, b), rate in kept.items() if (b, a) not in links}
    if options.two_way:
        kept |= unlisted
        counted += f", and added {len(unlisted):,} ways back"
    elif unlisted:
        counted += f", of which {len(unlisted):,} are listed one way only; --two-way adds the way back"
    options.notify(f"{counted}.")
    if options.both_ways:
        answered = {(a, b): rate for (a, b), rate in kept.items() if (b, a) in kept}
        options.notify(f"--both-ways dropped {len(kept) - len(answered):,} link(s) without a way back that counts.")
        kept = answered
    return tuple((a, b) if rate is None else (a, b, rate) for (a, b), rate in kept.items())


def _check_sinks(draft: Draft, mentioned: set[str], added: list[str], options: ReadOptions) -> None:
    if added and mentioned.isdisjoint(added):
        cause = f"links say who reaches whom, and none leads to the new sink {listed(map(shown, added))}"
        advice = "name a node with --sink-id, or give --links that include the new sink"
        raise InputError(f"{cause}; {advice}", "--sink" if options.sinks is not None else "--sinks")
    reached = {link[1] for link in draft.keys["links"] if link[2:] != (0,)}
    if unreached := [shown(sink.id) for sink in draft.sinks if sink.id not in reached]:
        options.notify(f"{WARNING}No link leads to the sink(s) {listed(unreached)}.")
