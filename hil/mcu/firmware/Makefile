# Builds build/BOARD-CORE/firmware.elf, as in: make BOARD=dwm1001 CORE=m4
# It needs Zig's C compiler, which comes with bittrue or from: pip install ziglang

BOARD = mps2-an386
CORE = m4
ZIG = python3 -m ziglang

CC = $(ZIG) cc -target thumb-freestanding-eabi -mcpu=cortex_$(CORE)
CFLAGS = @CFLAGS@
LDFLAGS = @LDFLAGS@
BUILD = build/$(BOARD)-$(CORE)
SOURCES = $(sort $(wildcard src/*.c boards/$(BOARD)/*.c))

$(BUILD)/firmware.elf: $(SOURCES) $(wildcard src/*.h) $(BUILD)/kernel.o $(BUILD)/link.ld
	$(CC) $(CFLAGS) $(LDFLAGS) -T $(BUILD)/link.ld $(SOURCES) $(BUILD)/kernel.o -o $@

$(BUILD)/kernel.o: $(wildcard kernel/*)
	mkdir -p $(BUILD)
	$(CC) $(CFLAGS) -c $(wildcard kernel/*.c) -o $@

$(BUILD)/link.ld: boards/$(BOARD)/memory.ld src/sections.ld
	mkdir -p $(BUILD)
	cat $^ >$@

clean:
	rm -rf build

.PHONY: clean
