"""The least pressure that keeps a limit, for each current."""
