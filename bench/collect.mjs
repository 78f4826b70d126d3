// Preloaded into a process under test: SIGUSR2 makes it collect its garbage.
import { measureMemory } from 'node:vm';

// This starts an incremental collection, like those that V8 starts itself. `gc()` would also discard the optimised
// code, and so undo the warm-up.
process.on('SIGUSR2', () => measureMemory({ execution: 'eager' }));
