"""A user's own code: finding it, knowing when it has changed, and sending it to workers."""
