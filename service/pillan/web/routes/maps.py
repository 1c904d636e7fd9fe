"""The background of a volcano's map."""

from typing import Annotated

from fastapi import Query

from pillan.views.events.maps import VolcanoMap, volcano_map
from pillan.web.parameters import TheProject, strict_router

router = strict_router("locations")


@router.get("/map")
def map_background(
    project: TheProject,
    volcano: Annotated[str | None, Query(description="Its id, if there are several.")] = None,
) -> VolcanoMap:
    """Stations, summit, a coarse grid of the ground's height, and glacier outlines."""
    return volcano_map(project.volcano(volcano))
