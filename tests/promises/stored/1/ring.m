function mpc = ring
% A MATPOWER case, written by gridsolve.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1	0	0	1	1.1	0.9;
	20	2	20	5	0	0	1	1	0	0	1	1.1	0.9;
	30	1	90	25	0	0	1	1	0	0	1	1.1	0.9;
	40	1	45	10	0	0	1	1	0	0	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin	Pc1	Pc2	Qc1min	Qc1max	Qc2min	Qc2max	ramp_agc	ramp_10	ramp_30	ramp_q	apf
mpc.gen = [
	10	95	0	80	-80	1	100	1	200	10	0	0	0	0	0	0	0	0	0	0	0;
	20	60	0	80	-80	1	100	1	120	10	0	0	0	0	0	0	0	0	0	0	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	10	20	0.01	0.1	0	100	0	0	0	0	1	-360	360;
	20	30	0.02	0.1	0	90	0	0	0	0	1	-360	360;
	10	40	0	0.1	0	100	0	0	0.98	0	1	-360	360;
	30	40	0.02	0.1	0	60	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c(n-1) ... c0, or x1 y1 ... xn yn
mpc.gencost = [
	2	0	0	3	0.02	20	50;
	2	0	0	3	0.04	30	30;
];

%	branch row	tap min	tap max
mpc.tap_range = [
	3	0.95	1.05;
];

%	branch row	limit on |P| at the from end in MW
mpc.p_limit = [
	1	70;
];

mpc.emission_nox = [
	2;
	0.5;
];
