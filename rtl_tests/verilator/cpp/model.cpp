#include "Vmodel.h"
#include "Vtop.h"

Vtop::Vtop(const char *name) : model(new Vmodel(name)) {}
Vtop::~Vtop() { delete model; }
void Vtop::eval_step() { model->eval_step(); }
void Vtop::eval_end_step() { model->eval_end_step(); }
void Vtop::final() { model->final(); }

void Vtop::trace(VerilatedVcdC *waves, int levels) {
#if VM_TRACE
    model->trace(waves, levels);
#endif
}
