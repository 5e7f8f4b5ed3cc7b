"""What can be bought for a network, and the network that a purchase makes."""
