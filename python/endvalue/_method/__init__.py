"""The method: from checked input to layer sizes.

Start in `run`. It pairs each area with its water values (`areas`, `sources`), lets `targets` or
`balanced` size the layers through the Rust core (`solver`), and blends the weeks (`blending`).
"""
