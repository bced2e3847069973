`define LIMITED(value, most) (value > most ? most : value < -most - 1 ? -most - 1 : value)
