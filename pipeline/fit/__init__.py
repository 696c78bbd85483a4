"""The shortest plan that overloads nothing. `shortest` is the way in."""
