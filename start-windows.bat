@echo off
rem Double-click this file to start pcabm on Windows.
setlocal DisableDelayedExpansion
title pcabm
rem Unlike cd, pushd also enters a folder on a network share.
pushd "%~dp0"
if not exist run.py goto not_extracted

rem The versions that .ci/pin.py checks come first, since a newer one may lack some packages.
set "PYTHON="
for %%V in (3.14 3.13 3.12 3.11 3) do if not defined PYTHON call :try py -%%V
for %%N in (python python3) do if not defined PYTHON call :try %%N
if not defined PYTHON goto no_python

call %PYTHON% run.py %*
if %errorlevel% neq 0 goto stopped
popd
exit /b 0

:try
rem Some packages exist only for the x64 edition, which also runs on Arm computers.
call %* -c "import sys; sys.exit(sys.version_info < (3, 11) or 'AMD64' not in sys.version)" <nul >nul 2>&1
if %errorlevel% equ 0 set "PYTHON=%*"
exit /b

:not_extracted
echo The rest of pcabm is not beside this file. If it is in a zip file, right-click
echo the zip file, choose Extract All, and open this file in the new folder.
goto wait

:no_python
echo pcabm needs a 64-bit Python 3.11 or newer, and none was found.
echo Install Python 3.14 from https://www.python.org/downloads/windows/, choosing
echo "Windows installer (64-bit)". Then open this file again.
goto wait

:stopped
echo.
echo pcabm has stopped. The reason is given above.

:wait
popd
pause
exit /b 1
