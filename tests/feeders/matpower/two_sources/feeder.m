function mpc = feeder
% Two synthetic feeders, each with its own source, and no base voltage.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    1  3  0    0    0  0  1  1   0  0  1  1.1  0.9;
    2  1  2.1  0.8  0  0  1  1   0  0  1  1.1  0.9;
    3  3  0    0    0  0  1  1  -5  0  1  1.1  0.9;
    4  1  3.4  1.1  0  0  1  1  -5  0  1  1.1  0.9;
];
mpc.gen = [
    1  0  0  9  -9  1.00  10  1  9  0;
    3  0  0  9  -9  1.04  10  1  9  0;
];
mpc.branch = [
    1  2  0.08  0.06  0  0  0  0  0  0  1  -360  360;
    3  4  0.11  0.07  0  0  0  0  0  0  1  -360  360;
    2  4  0.05  0.05  0  0  0  0  0  0  0  -360  360;
];
