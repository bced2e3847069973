// Streams steps through a Verilated model at full rate, for loop.py.
//
// Requests are words on standard input; see serve(). Each reply is a block of 64-bit integers:
// its kind, its length, and that many values. What the RTL prints goes to standard error.
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <deque>
#include <map>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated_syms.h"
#include "verilated_vcd_c.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "ports are read as strings of bytes");

double sc_time_stamp() { return 0; }

namespace {

using Clock = std::chrono::steady_clock;
using Codes = std::vector<int64_t>;
using Wide = unsigned __int128;

enum Reply { DONE, OUTPUTS, PROBES, TEXT, NO_INPUT_READY, NO_OUTPUT, NO_WRITE_READY, UNASKED };

constexpr auto HEARTBEAT = std::chrono::milliseconds(200);
constexpr size_t BLOCK_CODES = 1 << 16;
constexpr uint64_t HALF_PERIOD_PS = 5000;

FILE *replies;

void reply(Reply kind, const Codes &values = {}) {
    const int64_t header[] = {kind, static_cast<int64_t>(values.size())};
    fwrite(header, sizeof header, 1, replies);
    fwrite(values.data(), sizeof(int64_t), values.size(), replies);
    if (fflush(replies)) _exit(1);
}

[[noreturn]] void fail(const std::string &cause) {
    fflush(stdout);
    fprintf(stderr, "%s\n", cause.c_str());
    _exit(1);
}

std::string word() {
    char text[4096];
    return scanf("%4095s", text) == 1 ? text : "";
}

uint64_t number() { return strtoull(word().c_str(), nullptr, 10); }

// Up to 64 bits of a port or wire.
struct Bits {
    uint8_t *bytes;
    unsigned shift, size;
    uint64_t mask, sign;

    int64_t get() const {
        Wide window = 0;
        memcpy(&window, bytes, size);
        return ((static_cast<uint64_t>(window >> shift) & mask) ^ sign) - sign;
    }

    void set(uint64_t code) const {
        Wide window = 0;
        memcpy(&window, bytes, size);
        window = (window & ~(Wide{mask} << shift)) | Wide{code & mask} << shift;
        memcpy(bytes, &window, size);
    }
};

// Reads SCOPE NAME OFFSET WIDTH SIGNED.
Bits requested_bits() {
    const std::string scope_name = word(), name = word();
    const unsigned offset = number(), width = number(), is_signed = number();
    const VerilatedScope *scope = Verilated::threadContextp()->scopeFind(scope_name.c_str());
    const VerilatedVar *wire = scope ? scope->varFind(name.c_str()) : nullptr;
    if (!wire) fail("there is no wire " + scope_name + "." + name);
    if (offset + width > wire->entSize() * 8) fail(name + " is narrower than its format");
    return {static_cast<uint8_t *>(wire->datap()) + offset / 8, offset % 8,
            (offset % 8 + width + 7) / 8, ~uint64_t{0} >> (64 - width),
            uint64_t{is_signed} << (width - 1)};
}

// A line for each port: NAME DIRECTION WIDTH, with a width of 0 unless it is a plain vector.
void list_ports() {
    std::string text;
    const VerilatedScope *scope = Verilated::threadContextp()->scopeFind("TOP");
    if (scope && scope->varsp()) {
        for (const auto &entry : *scope->varsp()) {
            const VerilatedVar &port = entry.second;
            const bool plain = !port.udims() && port.vltype() <= VLVT_WDATA;
            int width = plain;
            for (const auto &range : port.packedRanges()) width *= range.elements();
            text += std::string(entry.first) + (port.vldir() == VLVD_IN ? " in " : " out ") +
                    std::to_string(width) + "\n";
        }
    }
    reply(TEXT, Codes(text.begin(), text.end()));
}

class Loop {
public:
    Loop(const char *waves_path, const char *coverage_path)
        : waves_path(waves_path), coverage_path(coverage_path) {
        if (*waves_path) top.trace(&waves, 99);
    }

    void serve() {
        for (std::string request; !(request = word()).empty();) {
            if (request == "ports") list_ports();
            else if (request == "pin") read_pin();
            else if (request == "input") inputs.push_back(requested_bits());
            else if (request == "output") outputs.push_back(requested_bits());
            else if (request == "probe") read_probe();
            else if (request == "invert") inverted_clock = number();
            else if (request == "latency") latency = number();
            else if (request == "spacing") spacing = number();
            else if (request == "timeout") timeout = number();
            else if (request == "record") first_recorded_step = number();
            else if (request == "set") set();
            else if (request == "wait") wait(number());
            else if (request == "write") write_parameter();
            else if (request == "run") run();
            else if (request == "sync") reply(DONE);
            else fail("unknown request " + request);
        }
        top.final();
        waves.close();
        if (*coverage_path) Verilated::threadContextp()->coveragep()->write(coverage_path);
    }

private:
    struct Probe {
        Bits bits;
        size_t column;
    };
    struct Watched {
        uint64_t taken_cycle;
        Codes probes;
    };

    Vtop top{""};
    VerilatedContext &context = *Verilated::threadContextp();
    VerilatedVcdC waves;
    const char *waves_path, *coverage_path;
    std::map<std::string, uint8_t *> pins;
    uint8_t *clock = nullptr, inverted_clock = 0;
    std::vector<Bits> inputs, outputs;
    std::vector<std::vector<Probe>> probes_by_cycle;
    size_t probe_count = 0;
    uint64_t latency = 0, spacing = 1, timeout = 0;
    uint64_t cycle = 0, next_offer_cycle = 0, steps_taken = 0, first_recorded_step = 0;
    Codes results, probed;
    Clock::time_point last_reply = Clock::now();

    void read_pin() {
        const std::string role = word();
        pins[role] = requested_bits().bytes;
        clock = pins["clock"];
    }

    void read_probe() {
        const size_t after = number();
        probes_by_cycle.resize(std::max(probes_by_cycle.size(), after + 1));
        probes_by_cycle[after].push_back({requested_bits(), probe_count++});
    }

    void set() {
        const Bits bits = requested_bits();
        bits.set(number());
    }

    void evaluate(uint8_t clock_level) {
        *clock = clock_level ^ inverted_clock;
        top.eval_step();
        top.eval_end_step();
        if (*waves_path && steps_taken >= first_recorded_step) {
            if (!waves.isOpen()) waves.open(waves_path);
            waves.dump(context.time());
            waves.flush();
        }
        context.timeInc(HALF_PERIOD_PS);
    }

    void rising_edge() {
        evaluate(1);
        if (context.gotFinish()) fail("the RTL ended the simulation");
        const bool full = results.size() + probed.size() >= BLOCK_CODES;
        if (++cycle % 64 == 0 ? full || Clock::now() - last_reply > HEARTBEAT : full) flush();
    }

    void flush() {
        reply(OUTPUTS, results);
        if (!probed.empty()) reply(PROBES, probed);
        results.clear();
        probed.clear();
        last_reply = Clock::now();
    }

    void wait(uint64_t cycles) {
        for (; cycles; --cycles) {
            evaluate(0);
            rising_edge();
        }
        next_offer_cycle = 0;
    }

    void write_parameter() {
        uint8_t &valid = *pins["parameter_valid"], &ready = *pins["parameter_ready"];
        valid = 1;
        bool written = false;
        for (uint64_t waited = 0; !written && waited < timeout; ++waited) {
            evaluate(0);
            written = ready;
            rising_edge();
        }
        valid = 0;
        if (!written) reply(NO_WRITE_READY, {0});
    }

    void watch(std::deque<Watched> &watched) {
        for (Watched &step : watched) {
            for (const Probe &probe : probes_by_cycle[cycle - step.taken_cycle]) {
                step.probes[probe.column] = probe.bits.get();
            }
        }
        if (cycle - watched.front().taken_cycle + 1 == probes_by_cycle.size()) {
            probed.insert(probed.end(), watched.front().probes.begin(), watched.front().probes.end());
            watched.pop_front();
        }
    }

    void run() {
        const size_t steps = number();
        Codes codes(steps * inputs.size());
        getchar();  // The space before the binary codes.
        if (fread(codes.data(), sizeof(int64_t), codes.size(), stdin) != codes.size()) _exit(1);
        uint8_t *input_valid = pins["input_valid"], *input_ready = pins["input_ready"];
        uint8_t *output_valid = pins["output_valid"];
        std::deque<uint64_t> in_flight;
        std::deque<Watched> watched;
        size_t taken = 0, answered = 0;
        uint64_t silent_cycles = 0;
        Reply fault = DONE;
        for (bool offering = false; (answered < steps || !watched.empty()) && !fault;) {
            if (!offering && taken < steps && cycle >= next_offer_cycle) {
                offering = true;
                const int64_t *row = &codes[taken * inputs.size()];
                for (const Bits &input : inputs) input.set(*row++);
            }
            if (input_valid) *input_valid = offering;
            evaluate(0);
            if (offering && (!input_ready || *input_ready)) {
                offering = false;
                in_flight.push_back(cycle);
                if (probe_count) watched.push_back({cycle, Codes(probe_count)});
                next_offer_cycle = cycle + spacing;
                ++taken, ++steps_taken;
            }
            if (!watched.empty()) watch(watched);
            if (in_flight.empty()) {
                if (input_valid && output_valid && *output_valid) fault = UNASKED;
            } else if (output_valid ? *output_valid : cycle - in_flight.front() == latency) {
                for (const Bits &output : outputs) results.push_back(output.get());
                in_flight.pop_front();
                ++answered;
                silent_cycles = 0;
            }
            if (++silent_cycles > timeout) fault = in_flight.empty() ? NO_INPUT_READY : NO_OUTPUT;
            rising_edge();
        }
        if (input_valid) *input_valid = 0;
        flush();
        if (fault) reply(fault, {static_cast<int64_t>(answered)});
    }
};

}  // namespace

// loop WAVES COVERAGE [+verilator+...], where an empty path means none.
int main(int count, char **arguments) {
    replies = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    Verilated::commandArgs(count, arguments);
    Verilated::threadContextp()->threads(1);
    Verilated::traceEverOn(*arguments[1]);
    Loop(arguments[1], arguments[2]).serve();
}
