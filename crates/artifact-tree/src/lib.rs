//! Checks recorded trees, carries them in bundles and pushes them to S3.
