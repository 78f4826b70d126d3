// Runs before each test file. The modules that it imports are loaded once per worker.
import { afterEach } from 'vitest';
import { releaseClock } from './clock.js';
import './wait-defaults.js';

// This runs before the `onTestFinished` callbacks, so servers close in real time.
afterEach(releaseClock);
