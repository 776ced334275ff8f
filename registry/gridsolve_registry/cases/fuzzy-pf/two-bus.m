function mpc = two_bus
% Lossless line between two held voltages, from a published study of wind uncertainty by fuzzy
% power flow. The angle is -asin(2 P), so the line collapses at 50 MW.
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	0	1	1.1	0.9;
	2	2	12.5	0	0	0	1	1	0	0	1	1.1	0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	9999	-9999	1	100	1	9999	0;
	2	0	0	9999	-9999	1	100	1	0	0;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0	2	0.04	0	0	0	0	0	1	-360	360;
];
