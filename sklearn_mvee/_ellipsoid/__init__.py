"""The exact, certified fit: `enclosure` finds a `geometry.Ellipsoid` around some `rows`."""
