#pragma once

// With the calls that work in the caller's memory, and frames without a magic number.
#define ZSTD_STATIC_LINKING_ONLY
#define ZDICT_STATIC_LINKING_ONLY
#include <zdict.h>
#include <zstd.h>
