import { startCallPanels } from './call-panels.js';
import { startCopying } from './copy.js';
import { followReading, revealTarget } from './navigation.js';
import { startPageTools } from './page-tools.js';
import { startSearch } from './search.js';
import { startTheme } from './theme.js';

// These two come before the first paint, so that nothing flashes or moves.
document.documentElement.classList.add('js');
startTheme();

document.addEventListener('DOMContentLoaded', () => {
  startCallPanels();
  startCopying();
  startPageTools();
  startSearch();
  followReading();
  revealTarget();
});
window.addEventListener('hashchange', revealTarget);
