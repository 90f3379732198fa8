import numpy as np
import pytest

import endvalue as ev


@pytest.mark.parametrize(
    ("count", "week", "smoothing"), [(50_000, 30, 0), (25_000, 30.5, 0), (12_500, 30, 2)]
)
def test_a_stream_refuses_a_single_week_past_the_limit_when_it_is_made(count, week, smoothing):
    def stream(count):
        lakes = ev.Reservoirs(range(count), 1, 1, 1)
        return ev.iter_weeks(
            lakes, ev.WaterValues(np.full(10_001, 10)), [week], smoothing=smoothing
        )

    stream(count)
    with pytest.raises(ev.SizeLimitError, match="use fewer reservoirs at a time"):
        stream(count + 1)
