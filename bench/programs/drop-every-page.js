// Preloaded in every thread, this makes each acquire drop all cached pages, as it would with no P/S3 classes.
import { Directory } from '../../dist/dsm/service/core/directory.js';
import { Feeds } from '../../dist/dsm/service/feeds.js';

Directory.prototype.mayKeep = () => false;
Feeds.prototype.noteRefetch = () => false;
