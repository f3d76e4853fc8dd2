OPENQASM 3.0;
// qudit-pbc decoder: {"version":2,"p":3,"method":"ancilla","readings":1,"coins":0,"records":[[0,[0,2],[]],[0,[0,2],[]]],"detectors":[[0,0,1,1,2]],"logicals":[[1,1,1]],"checksum":"7fa3951d8ecac01a"}
include "stdgates.inc";
bit[2] m0;
qubit[2] q;
U(0.931512856807893, 1.2246467991473532e-16, -1.2246467991473532e-16) q[1];
U(1.23653212704264, -1.2246467991473532e-16, 1.2246467991473532e-16) q[0];
cx q[1], q[0];
U(1.9050605265471532, 3.141592653589793, -3.141592653589793) q[0];
m0[0] = measure q[0];
m0[1] = measure q[1];
