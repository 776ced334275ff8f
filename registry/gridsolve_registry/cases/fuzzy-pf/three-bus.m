function mpc = three_bus
% Three-bus example of Monticelli (1983), as used for the fuzzy DC power flow by Silva (2007).
% The published shunt susceptances are taken to be those of each end of a line.
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	0	1	1.1	0.9;
	2	1	5	2	0	0	1	1	0	0	1	1.1	0.9;
	3	2	15	0	0	0	1	0.98	0	0	1	1.1	0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	9999	-9999	1	100	1	9999	0;
	3	0	0	9999	-9999	0.98	100	1	0	0;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.1	1	0.02	0	0	0	0	0	1	-360	360;
	1	3	0.2	2	0.04	0	0	0	0	0	1	-360	360;
	2	3	0.1	1	0.02	0	0	0	0	0	1	-360	360;
];
