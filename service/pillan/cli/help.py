"""`pillan --help`: the commands by purpose, each with a line that fits 80 columns."""

from typing import Any

from typer.core import TyperGroup

COMMANDS_BY_PURPOSE = {
    "Get started": {
        "demo": "Run the live service on a simulated volcano.",
        "init": "Start a project: write its pillan.toml.",
        "check": "Try the settings, database and feed, and say what to mend.",
        "settings": "Print every setting with its meaning and default.",
        "examples": "Write example settings and deployment files.",
    },
    "Bring data in": {
        "run": "Run the live service and its dashboard.",
        "process": "Archive waveform files and find their events.",
        "import": "Read catalogues, weather, stations and other files.",
        "backfill": "Fetch and process the samples that the archive lacks.",
        "jobs": "Run the jobs that are due, and wait for them.",
        "replay": "Serve waveform files over SeedLink, to rehearse a crisis.",
    },
    "Alerts and bulletins": {
        "alerts": "List, acknowledge or test alerts.",
        "backtest": "List the alerts that the stored history would have raised.",
        "report": "Write the bulletin of a day, a week or a month.",
    },
    "Events and families": {
        "events": "List or plot events.",
        "families": "List or plot the families of repeating events.",
        "clusters": "List clusters in which every pair of events is alike.",
        "templates": "List, add or scan the matched filter's templates.",
        "classify": "Class cut event files by their frequency index.",
        "fit-classes": "Fit the line between LP and VT to labelled events.",
    },
    "Rates and weather": {
        "rates": "Count or plot events in bins, beside their normal range.",
        "cycles": "List or plot the rate by hour of the day or day of the year.",
        "correlate": "Test whether the daily rate follows the weather.",
        "swarms": "List swarms and mainshock sequences.",
        "episodes": "Compare rates inside and outside episodes of inflation.",
        "weather": "List the stored weather.",
        "counts": "List the imported daily counts.",
        "unrest": "List the imported periods of unrest.",
    },
    "Continuous signals": {
        "amplitudes": "List RSAM, band amplitudes and reduced displacement.",
        "tremor": "List tremor episodes.",
        "dvv": "List, plot or export the daily velocity change.",
    },
    "Locations and sources": {
        "locate": "Locate a family, an event or a window of tremor.",
        "relocate": "Relocate events by double difference.",
        "calibrate": "Derive site factors and a magnitude scale.",
        "magnitudes": "List each event's magnitude and moment.",
        "greens": "Compute the Green's functions that `invert` needs.",
        "invert": "Find the moment tensor of an event or a family.",
        "sources": "List the stored moment tensors.",
        "scaling": "Test whether events scale like brittle failure or resonance.",
        "source-example": "Write a simulated project on which to try `invert`.",
    },
    "Stations": {
        "channels": "List each channel's state, latency and gaps.",
        "mute": "Take a channel or station out of detection and alerts.",
        "unmute": "End a mute.",
        "mutes": "List who muted and unmuted what, when and why.",
    },
    "Administration": {
        "token": "Create, list and revoke the tokens for writes over HTTP.",
        "workers": "List the running workers and what each holds.",
        "backup": "Copy the database and the settings.",
        "restore": "Bring a backup back, into an empty database.",
        "migrate": "Bring the database's tables up to this version.",
    },
}


class CommandsByPurpose(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, lines in COMMANDS_BY_PURPOSE.items():
            with formatter.section(purpose):
                formatter.write_dl([(name.ljust(width), line) for name, line in lines.items()])
