"""Serve a simulated board, with its real link gateware, on loopback or a pseudo-terminal."""

import argparse
import contextlib
import json
import signal

from nefil.cli.outcome import Outcome
from nefil.errors import DeviceError, InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chip", metavar="CHIP")
    add("--link", choices=("udp", "serial"), default="udp", help="default: udp")
    add("--port", type=int, default=0, metavar="N", help="the UDP port (default: a free one)")
    add("--bind", default="127.0.0.1", metavar="ADDRESS", help="default: 127.0.0.1")
    add("--channels", type=int, metavar="N", help="default: all that the chip has")
    add("--stages", type=int, metavar="N", help="the pipeline's depth")
    add("--tones", type=int, metavar="N", help="tones a channel")
    add("--sources", metavar="A,B", help="the kinds of stimulus besides tones, or none")
    add("--faults", type=int, default=0, metavar="N", help="room for a scenario's faults")


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.chip import find_chip
    from nefil.progress import Progress
    from nefil.targets.fit import emulator_for, stimulus_named
    from nefil.targets.sim import open_simulator
    from nefil_soc.build_spec import BuildSpec
    from nefil_soc.sim import server

    chip, progress = find_chip(arguments.chip), Progress(shown=True)
    channels = chip.design.default_channels if arguments.channels is None else arguments.channels
    stimulus = stimulus_named(arguments.tones, arguments.sources)
    spec = BuildSpec(
        emulator_for(chip, channels, stimulus, arguments.stages, arguments.faults),
        options=(arguments.link,),
    )
    if not 0 <= arguments.port < 1 << 16:
        raise InputError(f"--port: {arguments.port} is no port. Give 0 to 65535.")

    with contextlib.ExitStack() as stack:
        link: server.UdpPort | server.SerialPort
        try:
            link = (
                server.UdpPort(arguments.bind, arguments.port)
                if arguments.link == "udp"
                else server.SerialPort()
            )
        except (OSError, UnicodeError) as error:
            raise DeviceError(
                f"cannot listen on {arguments.bind} port {arguments.port}: {error}. "
                "Give another --port."
            ) from error
        stack.callback(link.close)
        simulator = stack.enter_context(contextlib.closing(open_simulator(spec, progress)))
        ports: list[server.Port] = [link]
        facts = {
            "target": link.target,
            "build_id": spec.id,
            "csr_csv": str(simulator.folder / "csr.csv"),
        }
        if arguments.link == "udp":
            ports.append(console := stack.enter_context(contextlib.closing(server.ConsolePort())))
            facts["console"] = console.path
        while simulator.run(1 << 16, 1):  # The firmware starts.
            pass

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            print(
                json.dumps(facts) if arguments.json else link.target,
                file=arguments.stdout,
                flush=True,
            )
            progress.say(
                "".join(f"{key}: {value}\n" for key, value in facts.items()) + "Ctrl-C stops it."
            )
            server.serve(simulator, ports)
    return Outcome({}, "")
