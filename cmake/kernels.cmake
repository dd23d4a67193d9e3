# The SIMD kernels are compiled once for each width, and those of the sweep for each dimension too.
# The program picks a width when it starts, so one binary runs on any x86-64 machine.
function(add_kernels name source lanes dim level)
  set(flags_4 -mavx2 -mfma)
  set(flags_8 -mavx512f -mavx512dq -mavx512vl -mfma)
  add_library(${name} OBJECT ${source})
  target_include_directories(${name} PRIVATE include source)
  target_compile_definitions(${name} PRIVATE LEEWARD_LANES=${lanes} LEEWARD_DIM=${dim})
  # Optimised in Debug builds too: see the note on inlining in scheme/batch/simd.h.
  target_compile_options(${name} PRIVATE
    $<$<NOT:$<BOOL:${LEEWARD_SANITIZE}>>:${level}> -ffp-contract=fast -fvisibility=hidden ${flags_${lanes}})
  if(NOT lanes EQUAL 2 OR NOT dim EQUAL 2)
    set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endif()
  set(objects ${objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

set(widths 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND LEEWARD_WIDE_KERNELS AND NOT LEEWARD_SANITIZE)
  list(APPEND widths 4 8)
  set_source_files_properties(source/solve/kernel_choice.cc
    PROPERTIES COMPILE_DEFINITIONS LEEWARD_HAS_AVX_KERNELS)
endif()

add_kernels(kernels_1d_1 source/solve/sweep/kernel_instances.cc 1 1 -O2)
foreach(lanes ${widths})
  foreach(dim 2 3)
    add_kernels(kernels_${dim}d_${lanes} source/solve/sweep/kernel_instances.cc ${lanes} ${dim} -O2)
  endforeach()
  # These serve all dimensions, and leave their plain loops to the vectoriser.
  add_kernels(cell_kernels_${lanes} source/solve/krylov/cell_kernel_instances.cc ${lanes} 2 -O3)
  add_kernels(lu_kernels_${lanes} source/solve/newton/lu_kernel_instances.cc ${lanes} 2 -O3)
endforeach()
