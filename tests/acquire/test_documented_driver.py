import re
from pathlib import Path

import numpy as np

from groundroll.acquire.formats import read_records


def test_the_example_in_the_manual_delivers_each_shot_once(tmp_path):
    page = (Path(__file__).parents[2] / "docs/drivers.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example := {})
    np.save(tmp_path / "7.npy", samples := np.arange(12.0).reshape(3, 4))
    driver = example["ArrayDriver"](str(tmp_path))
    (delivery,) = driver.poll()
    np.testing.assert_array_equal(read_records(delivery.content)[0].samples, samples)
    assert not list(driver.poll())
    restarted = example["ArrayDriver"](str(tmp_path))
    restarted.resume({delivery.name: delivery.stamp})
    assert not list(restarted.poll())
