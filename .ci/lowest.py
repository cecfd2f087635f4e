"""For .ci/lowest: `pins` prints the lowest versions that are allowed, and `extras` uses each extra once."""

import asyncio
import json
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8"))["project"]
FOR_DEVELOPERS = ("dev", "bench", "storm")  # ftcsim itself imports nothing of these
EXTRAS = {
    name: needs for name, needs in PROJECT["optional-dependencies"].items() if name not in FOR_DEVELOPERS
}


def print_pins() -> None:
    for needs in (PROJECT["dependencies"], *EXTRAS.values()):
        for requirement in needs:
            assert ">=" in requirement, f"{requirement} declares no lowest version"
            print(requirement.replace(">=", "=="))


def use_fmu() -> None:
    import ftcsim
    from fmus import oven

    for version in (2, 3):
        found = ftcsim.run(oven.scenario(oven.build(Path.cwd(), version)), allow_code=True)
        assert abs(found.trace["process"][-1] - oven.temperature(200)) < 1e-9


def use_dask() -> None:
    from distributed import Client, LocalCluster

    import ftcsim

    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        on_dask = ftcsim.campaign("dual_study", trials=50, client=client)
    assert on_dask.outcomes == ftcsim.campaign("dual_study", trials=50, workers=1).outcomes


def use_live() -> None:
    from tornado.httpclient import AsyncHTTPClient
    from tornado.websocket import websocket_connect

    from ftcsim.live.offers import offers
    from ftcsim.live.server import Server

    async def visit() -> None:
        server = Server(offers(None), first=None)  # it reads Bokeh's scripts
        serving = asyncio.create_task(server.serve())
        await AsyncHTTPClient().fetch(server.address)
        tab = await websocket_connect(f"{server.address.replace('http', 'ws')}socket")
        await tab.write_message(json.dumps({"do": "start", "scenario": "dual_mlc_halt"}))
        assert json.loads(await tab.read_message())["frames"]
        serving.cancel()

    asyncio.run(asyncio.wait_for(visit(), timeout=300))


USES = {"dask": use_dask, "fmu": use_fmu, "live": use_live}


def use_extras() -> None:
    for name in EXTRAS:
        USES[name]()  # a new extra fails here until it has a use
        print(f"The extra {name} works.")


if __name__ == "__main__":
    {"pins": print_pins, "extras": use_extras}[sys.argv[1]]()
