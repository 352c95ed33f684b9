// Clocks a module through a table of inputs, and tabulates its outputs. bench.py calls this.
#include <cstring>
#include <string>

#include "Vtop.h"
#include "verilated.h"

extern "C" __attribute__((visibility("default"))) void
bench_run(const char *folder, const char *inputs, char *outputs, size_t clocks)
{
    const std::string argument = std::string("+init=") + folder;
    const char *arguments[] = {"bench", argument.c_str()};
    VerilatedContext context;
    context.threads(1);
    context.commandArgs(2, arguments);
    Vtop top(&context);
    for (size_t n = 0; n < clocks; n++) {
        std::memcpy(&top.inputs, inputs + n * sizeof top.inputs, sizeof top.inputs);
        top.sys_clk = 0;
        top.eval();
        std::memcpy(outputs + n * sizeof top.outputs, &top.outputs, sizeof top.outputs);
        top.sys_clk = 1;
        top.eval();
    }
}
