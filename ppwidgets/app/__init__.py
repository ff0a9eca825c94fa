"""The `ppwidgets` command and the Voila server behind it."""
