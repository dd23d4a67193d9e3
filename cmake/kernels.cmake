# The SIMD kernels are compiled once for each width and dimension. The program picks a width when it
# starts, so one binary runs on any x86-64 machine.
function(add_kernels lanes dim)
  set(name kernels_${dim}d_${lanes})
  add_library(${name} OBJECT source/solver/kernel_instances.cc)
  target_include_directories(${name} PRIVATE include)
  target_compile_definitions(${name} PRIVATE LEEWARD_LANES=${lanes} LEEWARD_DIM=${dim})
  # Optimised in Debug builds too: see the note on inlining in block/simd.h.
  target_compile_options(${name} PRIVATE
    $<$<NOT:$<BOOL:${LEEWARD_SANITIZE}>>:-O2> -ffp-contract=fast -fvisibility=hidden ${ARGN})
  if(NOT lanes EQUAL 2 OR NOT dim EQUAL 2)
    set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endif()
  set(objects ${objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

add_kernels(1 1)
foreach(dim 2 3)
  add_kernels(2 ${dim})
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT LEEWARD_SANITIZE)
    add_kernels(4 ${dim} -mavx2 -mfma)
    add_kernels(8 ${dim} -mavx512f -mavx512dq -mavx512vl -mfma)
    set_source_files_properties(source/solver/kernel_choice.cc
      PROPERTIES COMPILE_DEFINITIONS LEEWARD_HAS_AVX_KERNELS)
  endif()
endforeach()
