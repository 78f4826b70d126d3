// Loaded ahead of each peer, so that it gains from this as `serve` does.
import { keepTicksFast } from '../../dist/cli/heap.js';

keepTicksFast();
