cmake_minimum_required(VERSION 3.18)
project(bmsd VERSION 0.1.0 LANGUAGES C)

option(BMSD_TESTS "Build the tests (needs cmocka)" OFF)
option(BMSD_WERROR "Treat warnings as errors" OFF)
set(BMSD_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()

include(GNUInstallDirs)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 BMSD_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla)
add_link_options(-Wl,--as-needed)
if(BMSD_WERROR)
    add_compile_options(-Werror)
endif()
if(BMSD_SANITIZE)
    add_compile_options(-fsanitize=${BMSD_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    # Clang counts NULL + 0, the end of an empty list, as an overflow, and cannot leave out that case alone.
    add_compile_options($<$<C_COMPILER_ID:Clang>:-fno-sanitize=pointer-overflow>)
    add_link_options(-fsanitize=${BMSD_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET
    jansson libcrypto libgps libmicrohttpd libmodbus libmosquitto libsocketcan libsystemd ncursesw sqlite3 yaml-0.1)

# Every .c file under a layer's folder belongs to that layer.
function(sources_under variable folder)
    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.c)
    set(${variable} ${files} PARENT_SCOPE)
endfunction()

sources_under(sources lib)
add_library(bms_lib STATIC ${sources})
target_include_directories(bms_lib PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(bms_lib PUBLIC PkgConfig::LIBRARIES Threads::Threads m)

# Simulated boards (sim*.c) stand beside their drivers, but never enter bmsd or bmsctl.
sources_under(sources protocols)
set(simulated ${sources})
list(FILTER simulated INCLUDE REGEX "/sim[^/]*\\.c$")
list(FILTER sources EXCLUDE REGEX "/sim[^/]*\\.c$")
add_library(bms_protocols STATIC ${sources})
target_link_libraries(bms_protocols PUBLIC bms_lib)
add_library(bms_simulated STATIC ${simulated})
target_link_libraries(bms_simulated PUBLIC bms_protocols)

# A program is its main.c and a library of the rest, which the unit tests link too.
function(add_program name folder)
    sources_under(sources ${folder})
    list(FILTER sources EXCLUDE REGEX "/main\\.c$")
    add_library(${name}_parts STATIC ${sources})
    target_link_libraries(${name}_parts PUBLIC ${ARGN})
    add_executable(${name} ${folder}/main.c)
    target_link_libraries(${name} PRIVATE ${name}_parts)
endfunction()

add_program(bmsd daemon bms_protocols)
include(daemon/web/page.cmake)
add_program(bmsctl cmd/bmsctl bms_protocols)
add_program(bmssim cmd/bmssim bms_simulated)

# The programs look for their data in ../share/bmsd, in the build tree as when installed.
file(MAKE_DIRECTORY ${CMAKE_BINARY_DIR}/share)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/config ${CMAKE_BINARY_DIR}/share/bmsd SYMBOLIC)

include(cmake/install.cmake)

if(BMSD_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
