export { announce, type Announcement } from './announce.js';
export { RegistryClient, type RegistryClientOptions } from './client.js';
export type { Instance, RegistryDriver } from './driver.js';
export { offer, type Offered, type OfferOptions } from './offer.js';
export { Registry } from './registry.js';
export { requireService } from './require-service.js';
export { registryService } from './service.js';
export type { RegistryOptions } from './settings.js';
export type { StandIn, UntypedStandIn } from './stand-in.js';
