"""What a take shows and measures, as messages that other plugins understand."""
