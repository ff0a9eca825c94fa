"""The widget in which equations are typed: its recipe (plain data), its form, and the two joined."""
