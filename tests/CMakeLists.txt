find_package(GTest REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
find_program(NUMDIFF numdiff REQUIRED)

set(environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_pml=ob1 LEEWARD_BUILD_DIR=${PROJECT_BINARY_DIR} PYTHONDONTWRITEBYTECODE=1
  PYTHONPATH=${PROJECT_SOURCE_DIR}/scripts)

set(timeout 600)
if(LEEWARD_SANITIZE)
  set(timeout 1200)
endif()

function(leeward_test name ranks)
  add_test(NAME ${name} COMMAND ${ARGN})
  # Two mpirun that share a session directory can delete it under each other.
  string(MAKE_C_IDENTIFIER ${name} folder)
  set(session ${CMAKE_CURRENT_BINARY_DIR}/mpi/${folder})
  file(MAKE_DIRECTORY ${session})
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} TIMEOUT ${timeout}
    ENVIRONMENT "${environment};OMPI_MCA_orte_tmpdir_base=${session}")
endfunction()

# Unit and property tests share a program, since starting MPI costs more than most of them.
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
list(FILTER unit_sources EXCLUDE REGEX "/support[a-z_]*.cc$")
if(LEEWARD_SANITIZE)
  # The rest would take too long to build and to run.
  set(quick main cell_limiter chosen_steps damaged_flows diffusion_solver fixed_point mesh_input mortar
    multigrid operator ordering ranks time_tables transfer transport)
  list(JOIN quick | quick)
  list(FILTER unit_sources INCLUDE REGEX "/(${quick}).cc$")
endif()
add_library(test_support OBJECT unit/support.cc unit/support_meshes.cc unit/support_solver_cases.cc)
target_include_directories(test_support PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/source)
target_link_libraries(test_support PUBLIC MPI::MPI_CXX GTest::gtest)
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(test_support PUBLIC $<$<NOT:$<CONFIG:Debug>>:-O1>)

add_executable(unit_tests ${unit_sources} fuzz/fuzz_input.cc)
set_source_files_properties(unit/transport.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(unit_tests PRIVATE test_support leeward_transport leeward_dealii)

# A quick share of scripts/sanitize: the code that reads users' text, with assertions and sanitizers.
# Its functions take the place of the library's own.
if(NOT LEEWARD_SANITIZE)
  file(GLOB readers CONFIGURE_DEPENDS
    ${PROJECT_SOURCE_DIR}/source/expression/*.cc ${PROJECT_SOURCE_DIR}/source/case/entries/*_reader.cc)
  add_executable(checked_readers ${readers} ${PROJECT_SOURCE_DIR}/source/base/plain_text.cc
    ${PROJECT_SOURCE_DIR}/source/import/csv_reader.cc
    unit/main.cc unit/expression.cc unit/time_tables.cc unit/small_data.cc)
  target_compile_options(checked_readers PRIVATE -UNDEBUG -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(checked_readers PRIVATE -fsanitize=address,undefined)
  target_link_libraries(checked_readers PRIVATE test_support leeward_library PkgConfig::muparser
    nlohmann_json::nlohmann_json ICU::uc)
  set_target_properties(checked_readers PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  leeward_test(unit/checked_readers 1 ${CMAKE_COMMAND} -E env ASAN_OPTIONS=detect_leaks=0 $<TARGET_FILE:checked_readers>)
endif()

add_custom_target(checked_programs DEPENDS leeward unit_tests) # for scripts/sanitize

# These two take too long for tests. scripts/stress runs the first.
add_executable(stress_cases stress/cases.cc stress/stress.cc)
target_link_libraries(stress_cases PRIVATE test_support leeward_library)
add_executable(count_iterations stress/iterations.cc)
target_link_libraries(count_iterations PRIVATE test_support leeward_library)

set_target_properties(test_support unit_tests stress_cases PROPERTIES
  UNITY_BUILD ${LEEWARD_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 8)

# Each file is one test. Those named ranks*.cc need several ranks.
set(on_3_ranks ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3 $<TARGET_FILE:unit_tests>)
foreach(source ${unit_sources})
  cmake_path(GET source STEM name)
  if(name MATCHES "^(ranks|adaptivity|axis|chosen|defaults|laws|local|reactions|wells|diffusion|mortar|multigrid|operator|projection|redistribution|shortcuts|small|trans)")
    leeward_test(unit/${name}.mpirun=3 3 ${on_3_ranks} ${name}.cc)
  endif()
  if(NOT name MATCHES "^(ranks|main$)")
    leeward_test(unit/${name} 1 unit_tests ${name}.cc)
  endif()
endforeach()

# As in deal.II: NAME.prm runs once for NAME.output, and once for each NAME.mpirun=N.output.
file(GLOB outputs CONFIGURE_DEPENDS cases/*.output)
foreach(output ${outputs})
  cmake_path(GET output STEM LAST_ONLY name)
  set(ranks 1)
  if(name MATCHES "mpirun=([0-9]+)")
    set(ranks ${CMAKE_MATCH_1})
  endif()
  leeward_test(cases/${name} ${ranks}
    ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/cases/compare.py ${NUMDIFF} ${output} ${ranks})
endforeach()

leeward_test(cases/independent_solver 1
  ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/cases/independent_solver.py --check)

# The program as its users see it.
file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  leeward_test(program/${name} 1 ${Python3_EXECUTABLE} ${script})
endforeach()

# Built here for the compiler's warnings and clang-tidy; the tests also build them as a user would.
add_executable(breakthrough ${PROJECT_SOURCE_DIR}/examples/library/breakthrough.cc)
target_link_libraries(breakthrough PRIVATE Leeward::leeward)
add_executable(rayleigh_taylor ${PROJECT_SOURCE_DIR}/examples/rayleigh-taylor/rayleigh_taylor.cc)
target_link_libraries(rayleigh_taylor PRIVATE Leeward::transport leeward_dealii)
