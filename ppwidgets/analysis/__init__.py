"""Mathematics on models. Nothing here knows a particular model, or anything about pictures."""
