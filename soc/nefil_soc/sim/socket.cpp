// The harness of a SoC whose back-end is a plug. It clocks the two together, and watches the
// plug's outputs beside those of the chip's own back-end. nefil_soc.sim.socket calls this.
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <deque>
#include <vector>

#include "Vtop.h"

namespace {

constexpr size_t INPUTS = sizeof(std::remove_reference_t<decltype(Vtop::to_plug)>) / 8;
constexpr size_t OUTPUTS = sizeof(std::remove_reference_t<decltype(Vtop::from_plug)>) / 8;
constexpr size_t ROWS = 512, ROWS_AFTER = 128, IDLE_ROWS = 16, MOST_UNPAIRED = 1 << 16;
constexpr int MOST_PASSES = 16;
constexpr uint64_t NONE = ~0ull;

enum : int32_t { NEVER, ALWAYS, AT_REST, INPUT_STROBE, OUTPUT_STROBE };
struct Rule { int32_t when, strobe, lag; };

// NONE marks what has not happened. `has_*` are 0 for a beat that only the other side gave.
struct Findings {
    uint64_t port = NONE, clock, frame, beat, has_mine, mine, has_reference, reference;
    uint64_t silent_port = NONE, stalled = NONE, answers = 0;
};

struct Row { uint64_t clock, in[INPUTS], reference[OUTPUTS], mine[OUTPUTS]; };

struct Side {
    uint32_t strobes = 0;
    std::deque<uint64_t> unpaired;

    bool beat(const Rule &rule, const uint64_t *in, const uint64_t *out)
    {
        strobes = strobes << 1 | ((rule.when == INPUT_STROBE ? in : out)[rule.strobe] & 1);
        return strobes >> rule.lag & 1;
    }
};

struct Watched {
    Rule rule;
    Side mine, reference;
    uint64_t beats = 0, owed_since = NONE;
};

struct Socket {
    void *plug = nullptr;
    int (*step)(void *, int, const uint64_t *, uint64_t *) = nullptr;
    std::vector<Watched> ports;
    uint64_t patience = 0, moved = 0, frame = 0, idle = 0, rows_left = NONE;
    Findings found;
    Row now{};
    std::deque<Row> rows;

    // After an evaluation with the clock low: lets what is combinational cross both ways.
    void settle(Vtop &top)
    {
        for (int pass = 0; step && pass < MOST_PASSES; pass++) {
            std::memcpy(now.in, top.to_plug.data(), sizeof now.in);
            step(plug, 0, now.in, now.mine);
            if (!std::memcmp(top.from_plug.data(), now.mine, sizeof now.mine))
                break;
            std::memcpy(top.from_plug.data(), now.mine, sizeof now.mine);
            top.eval();
        }
        std::memcpy(now.reference, top.from_reference.data(), sizeof now.reference);
        now.clock++;
        now.in[0] ? forget() : watch(top);
    }

    // After the SoC's edge, but with the inputs from before it.
    void edge(Vtop &top)
    {
        if (step && step(plug, 1, now.in, now.mine))
            std::memcpy(top.from_plug.data(), now.mine, sizeof now.mine);
    }

    void forget()
    {
        for (Watched &port : ports)
            port = Watched{port.rule};
        found = Findings{};
        rows.clear();
        rows_left = NONE;
        moved = now.clock;
    }

    void depart(size_t port, uint64_t beat, const uint64_t *mine, const uint64_t *reference)
    {
        if (found.port != NONE)
            return;
        found.port = port, found.clock = now.clock, found.frame = frame, found.beat = beat;
        found.has_mine = mine != nullptr, found.mine = mine ? *mine : 0;
        found.has_reference = reference != nullptr, found.reference = reference ? *reference : 0;
        rows_left = ROWS_AFTER;
    }

    void depart_unpaired(size_t n)
    {
        const auto &mine = ports[n].mine.unpaired, &reference = ports[n].reference.unpaired;
        if (!mine.empty() || !reference.empty())
            depart(n, ports[n].beats, mine.empty() ? nullptr : &mine[0], reference.empty() ? nullptr : &reference[0]);
    }

    void pair(size_t n)
    {
        Watched &port = ports[n];
        auto &mine = port.mine.unpaired, &reference = port.reference.unpaired;
        const bool comparing = found.port == NONE;
        if (port.reference.beat(port.rule, now.in, now.reference)) {
            port.owed_since = std::min(port.owed_since, now.clock);
            if (comparing)
                reference.push_back(now.reference[n]);
        }
        if (port.mine.beat(port.rule, now.in, now.mine)) {
            port.owed_since = NONE;
            found.answers += port.rule.when == OUTPUT_STROBE;
            if (comparing)
                mine.push_back(now.mine[n]);
        }
        if (comparing && !mine.empty() && !reference.empty()) {
            if (mine[0] != reference[0])
                depart(n, port.beats, &mine[0], &reference[0]);
            mine.pop_front(), reference.pop_front(), port.beats++;
        }
        // A design that is ahead of the reference owes nothing.
        if (comparing && reference.empty())
            port.owed_since = NONE;
        const bool silent = port.owed_since != NONE && now.clock - port.owed_since > patience;
        if (silent && found.silent_port == NONE)
            found.silent_port = n;
        if (silent || mine.size() + reference.size() > MOST_UNPAIRED)
            depart_unpaired(n);
    }

    // For a port with no beats of its own: those of the first port that has some.
    uint64_t beats() const
    {
        for (const Watched &port : ports)
            if (port.rule.when >= INPUT_STROBE)
                return port.beats;
        return 0;
    }

    void watch(const Vtop &top)
    {
        if (top.quiet || top.frame != frame)
            moved = now.clock, frame = top.frame;
        if (now.clock - moved > patience && found.stalled == NONE)
            found.stalled = frame;
        for (size_t n = 0; n < ports.size(); n++) {
            const int32_t when = ports[n].rule.when;
            if (when >= INPUT_STROBE)
                pair(n);
            else if ((when == ALWAYS || (when == AT_REST && top.quiet)) && now.mine[n] != now.reference[n])
                depart(n, beats(), &now.mine[n], &now.reference[n]);
        }
        idle = top.quiet && found.port == NONE ? idle + 1 : 0;
        if (rows_left == 0 || idle > IDLE_ROWS)
            return;
        rows_left -= rows_left != NONE;
        rows.push_back(now);
        if (rows.size() > ROWS)
            rows.pop_front();
    }
};

}  // namespace

#define SOCKET
#include "harness.cpp"

EXPORT void socket_join(Simulator *sim, void *plug, void *step, const Rule *rules, size_t count, uint64_t patience)
{
    Socket &socket = sim->socket;
    socket.plug = plug;
    socket.step = reinterpret_cast<decltype(socket.step)>(step);
    socket.patience = patience;
    for (size_t n = 0; n < count; n++)
        socket.ports.push_back(Watched{rules[n]});
    // The plug has missed the reset at power-up.
    uint64_t in[INPUTS] = {1};
    for (int half = 0; half < 32; half++)
        socket.step(plug, half & 1, in, socket.now.mine);
}

EXPORT const Findings *socket_findings(Simulator *sim) { return &sim->socket.found; }

// Once all is over, a beat that only one side gave is a departure too.
EXPORT void socket_finish(Simulator *sim)
{
    Verilated::threadContextp(&sim->context);
    Socket &socket = sim->socket;
    for (uint64_t n = 0; n < socket.patience + ROWS; n++)
        sim->clock();
    for (size_t n = 0; sim->top->quiet && n < socket.ports.size(); n++)
        socket.depart_unpaired(n);
}

EXPORT size_t socket_rows(Simulator *sim, Row *rows, size_t most)
{
    const size_t count = std::min(most, sim->socket.rows.size());
    std::copy_n(sim->socket.rows.begin(), count, rows);
    return count;
}
