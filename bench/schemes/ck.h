#pragma once

// Concurrency Kit, made fit for C++.

#include <type_traits>

// Its fallback for static analysers does not compile as C++.
#define CK_USE_CC_BUILTINS 0

extern "C" {
#include <ck_pr.h>

// The headers below count on C's implicit conversion from this function's void*.
#define ck_pr_fas_ptr(target, value) \
  static_cast<std::remove_pointer_t<decltype(target)>>(ck_pr_fas_ptr(target, value))

#include <ck_brlock.h>
#include <ck_epoch.h>
#include <ck_hp.h>
#include <ck_sequence.h>
#include <spinlock/mcs.h>
#include <spinlock/ticket.h>
}
