"""The chain that runs on a tag, and in `bittrue uwb locate`."""
