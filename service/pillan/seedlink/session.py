"""The server's side of one SeedLink v3 connection, as bytes in and bytes out."""

from pillan.model.errors import InputError
from pillan.seedlink.info import ORGANISATION, SOFTWARE, info_reply
from pillan.seedlink.protocol import (
    END,
    ERROR,
    OK,
    Bare,
    ChooseStation,
    Command,
    Info,
    Select,
    Transfer,
    data_header,
    parse_command,
    split_commands,
)
from pillan.seedlink.replay_clock import ReplayClock
from pillan.seedlink.subscription import Request, Subscription

MAX_STATIONS = 1000
MAX_SELECTORS = 100


class ServerSession:
    def __init__(self, clock: ReplayClock) -> None:
        self.closed = False
        self._clock = clock
        self._unfinished = b""
        self._requests: list[Request] = []
        self._multi_station = False
        self._current: Request | None = Request()  # None after a refused STATION
        self._subscription: Subscription | None = None
        self._ended = False

    @property
    def has_more(self) -> bool:
        """Whether packets are waiting, so that `packets` should be called again at once."""
        return not (self._subscription is None or self._ended or self._subscription.caught_up)

    def receive(self, received: bytes) -> list[bytes]:
        """Return the replies to what came in. Each must go out in one write."""
        try:
            lines, self._unfinished = split_commands(self._unfinished + received)
        except InputError as error:
            self.closed = True  # so a line that SeedLink does not know can do no harm
            return [ERROR + f"{error}\r\n".encode()]
        replies = (self._answer(line) for line in lines if not self.closed)
        return [reply for reply in replies if reply]

    def packets(self) -> bytes:
        """Return the next stretch of the data stream, which may be empty."""
        if self._subscription is None or self._ended or self.closed:
            return b""
        taken = b"".join(data_header(number) + raw for number, raw in self._subscription.take())
        self._ended = self._subscription.complete
        return taken + END if self._ended else taken

    def _answer(self, line: bytes) -> bytes:
        try:
            command = parse_command(line)
        except InputError:
            command = None
        if command == Bare("BYE"):
            self.closed = True
        elif isinstance(command, Info):
            clock = self._clock
            numbers = clock.ring.state.numbers
            return info_reply(command.level, clock.created_ns, clock.spans(), numbers)
        elif self._subscription is None:  # afterwards, a line of text would break the framing
            return self._negotiate(command)
        return b""

    def _negotiate(self, command: Command | None) -> bytes:
        request = self._current
        match command:
            case Bare("HELLO"):
                return f"{SOFTWARE}\r\n{ORGANISATION}\r\n".encode()
            case Bare("END") if self._requests:
                self._subscription = Subscription(self._clock, self._requests)
                return b""
            case ChooseStation(pattern):
                return self._choose(Request(pattern))
            case Select(None) if request:
                request.selectors.clear()
                return OK
            case Select(selector) if (
                request and selector and len(request.selectors) < MAX_SELECTORS
            ):
                request.selectors.append(selector)
                return OK
            case Transfer() if request:
                request.transfer = command
                if self._multi_station:
                    return OK
                # In uni-station mode there is no reply and no END: the stream starts here.
                self._subscription = Subscription(self._clock, [request])
                return b""
        return ERROR

    def _choose(self, request: Request) -> bytes:
        self._multi_station = True
        offered = any(map(request.takes, self._clock.ring.channels))
        if not offered or len(self._requests) >= MAX_STATIONS:
            self._current = None
            return ERROR
        self._current = request
        self._requests.append(request)
        return OK
