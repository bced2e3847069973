"""From a design to integer operations with exact ranges, which both emitters are written from."""
