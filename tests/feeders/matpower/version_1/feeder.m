function [baseMVA, bus, gen, branch] = feeder
% A synthetic case in version 1 of the format.
baseMVA = 10;
bus = [
    1  1  2.5  0.9  0  0  1  1  0  20  1  1.1  0.9;
    2  3  0    0    0  0  1  1  0  20  1  1.1  0.9;
    3  2  1.0  0.2  0  0  1  1  0  20  1  1.1  0.9;
];
gen = [
    3  1.5  0  9  -9  1.00  10  1  9  0;
    2  0    0  9  -9  1.01  10  1  9  0;
];
branch = [
    2  1  0.05  0.08  0.002  5  0  0  0  0  1;
    1  3  0.07  0.09  0.002  5  0  0  0  0  1;
];
return;
