#pragma once

// The name under which release 1.0 has this header.
#include <leeward/input/parameters.h>
