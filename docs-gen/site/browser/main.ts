import { startCallPanels } from './call-panels.js';
import { startCopying } from './copy.js';
import { followReading, revealTarget } from './navigation.js';
import { startSearch } from './search.js';
import { startTheme } from './theme.js';

// These two come before the first paint, so that nothing flashes or moves.
document.documentElement.classList.add('js');
startTheme();

document.addEventListener('DOMContentLoaded', () => {
  startCallPanels();
  startCopying();
  startSearch();
  followReading();
  revealTarget();
});
window.addEventListener('hashchange', revealTarget);
