import numpy as np

from agents.state.sites import Sites


def test_sites_keep_their_columns_as_more_are_added(town):
    sites, rng, added = Sites(town()), np.random.default_rng(1), []
    for count in (0, 1, 40, 3, 0, 500, 2):
        zone, xy_km, bays = rng.integers(7, size=count), rng.random((count, 2)), rng.integers(4, size=count)
        added.append((sites.add(zone, xy_km, (count % 7, 20), bays), zone, xy_km, count % 7, bays))
        sites.reserve(count)
    assert len(sites.distances.zone) == len(sites.hours) == 546
    for rows, zone, xy_km, open_h, bays in added:
        np.testing.assert_equal([sites.zone[rows], sites.xy_km[rows], sites.bays[rows]], [zone, xy_km, bays])
        assert (np.array(sites.timetables)[sites.hours[rows], 0] == open_h).all()
