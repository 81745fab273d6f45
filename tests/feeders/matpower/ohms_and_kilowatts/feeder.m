function mpc = feeder
% A synthetic 11 kV feeder in ohms and kVA, which the statements at the end convert.
mpc.version = '2';
mpc.baseMVA = 5;

% bus type kVA - Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1  3    0  0  0  0    1  1  0  11  1  1.1  0.9;
    2  1  420  0  0  0    1  1  0  11  1  1.1  0.9;
    3  1  610  0  0  0.3  1  1  0  11  1  1.1  0.9;
    4  1  275  0  0  0    1  1  0  11  1  1.1  0.9;
    5  1  830  0  0  0    1  1  0  11  1  1.1  0.9;
];
mpc.gen = [1, 0, 0, Inf, -Inf, 1.02, 5, 1, 10, 0];
mpc.branch = [
    1  2  0.71    0.52  0  4  0  0  0  0  1  -360  360
    2  3  1.3     0.84  0  2  0  0  0  0  1  -360  360
    2  4  2*0.95  1.1   0  0  0  0  0  0  1  -360  360
    4  5  1.6     0.77  0  2  0  0  0  0  1  -360  360
    3  5  2       2     0  2  0  0  0  0  0  -360  360  % an open tie
];
mpc.bus_name = {'Substation'; 'Miller''s corner'; '100% Farm'; 'Mühle'; 'Quarry'};

define_constants;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
for k = 1:size(mpc.branch, 1)
    mpc.branch(k, [BR_R BR_X]) = mpc.branch(k, BR_R:BR_X) / ohms;
end
power_factor = 0.92;
mpc.bus(:, [PD, QD]) = mpc.bus(:, PD) .* [power_factor, ...
                                          sin(acos(power_factor))] / 1e3;
%{
mpc.bus(:, PD) = 0;
%}
summer = false;
if summer
    mpc.bus(:, BS) = 0;
else
    mpc.bus(end, PD) = 1.2 * mpc.bus(end, PD);
end
