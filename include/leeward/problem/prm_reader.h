#pragma once

// The manual gives this header two paths.
#include <leeward/input/prm_reader.h>
