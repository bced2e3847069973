// Any Verilated model behind one class, so that the programs that drive it are compiled only once.
// The name and the methods are those that cocotb's main program expects.
#pragma once

#include "verilated.h"
#include "verilated_cov.h"

class Vmodel;
class VerilatedVcdC;

class Vtop {
public:
    explicit Vtop(const char *name);
    ~Vtop();
    void eval_step();
    void eval_end_step();
    void trace(VerilatedVcdC *waves, int levels);
    void final();
    bool eventsPending() { return false; }  // Delays in the RTL are ignored.
    uint64_t nextTimeSlot() { return 0; }

private:
    Vmodel *model;
};
